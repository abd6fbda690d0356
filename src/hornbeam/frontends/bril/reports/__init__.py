"""The results of the rules in terms of the program: annotations, pictures, reasons and exports."""
