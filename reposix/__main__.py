from reposix.cli import main

main()
