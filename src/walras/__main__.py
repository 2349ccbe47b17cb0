from walras.cli import main

main()
