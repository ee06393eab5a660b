"""Where should new sites and more plugs go?"""
