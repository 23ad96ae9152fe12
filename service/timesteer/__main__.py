from timesteer.cli.main import main

main()
