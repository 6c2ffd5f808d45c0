from storage_api.cli import main

main()
