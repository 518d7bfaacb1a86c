from fastsim_cli.cli import main

main()
