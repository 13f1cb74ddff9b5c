from agents.arena.cli import main

main()
