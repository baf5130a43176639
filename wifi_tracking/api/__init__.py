"""The Python interface: one module for each job. Use it through `import wifi_tracking`."""
