"""Which roads lack a station?"""
