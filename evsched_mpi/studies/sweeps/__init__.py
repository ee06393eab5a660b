"""How do the figures move with a setting?"""
