"""The equations, written once; the parts and priors that fill them; and what follows from them."""
