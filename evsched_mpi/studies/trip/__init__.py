"""Can this car make this trip?"""
