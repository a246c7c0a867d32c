"""What a producer needs: the client, file formats, the generator and views of a result."""
