"""The Doppler-only filters of Chen, Tan, Woodbridge and Chetty 2015."""
