from wifi_tracking.cli.main import main

main()
