from seizureweb.cli import main

main()
