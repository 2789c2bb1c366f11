from seizureweb.config.import_path import repair_import_path

if __name__ == "__main__":
    repair_import_path()
    from seizureweb.cli import main

    main()
