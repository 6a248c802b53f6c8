"""The document that every answer returns, and a renderer for each format. None of them knows of queues."""
