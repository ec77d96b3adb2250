"""A search whose runs the user makes: by ask and tell."""
