"""The geometry of paths: bounce points, mirrors, reflectors and rooms."""
