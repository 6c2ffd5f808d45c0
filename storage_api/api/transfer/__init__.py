"""`/transfer/`: the routes that honour signed links. They alone carry the bytes of files."""
