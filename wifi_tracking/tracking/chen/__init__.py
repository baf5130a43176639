"""The filters of Chen, Tan, Woodbridge and Chetty 2015, under their public names."""
