from fleetcover.cli import main

main()
