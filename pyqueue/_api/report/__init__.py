"""The wording and pictures of `solve`, `crews` and `sweep`. Each makes a document from finished figures."""
