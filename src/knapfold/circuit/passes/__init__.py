"""What every engine and question does to a circuit, each written once."""
