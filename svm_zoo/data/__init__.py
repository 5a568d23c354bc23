"""Tables: their dates, reading them from files, and preparing a sample from them."""
