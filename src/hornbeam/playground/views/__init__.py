"""The page, in NiceGUI. A view asks a worker for what it shows, and computes nothing."""
