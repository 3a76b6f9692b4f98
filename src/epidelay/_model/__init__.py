"""The model language: grammar, file schema, validation and the symbolic Model."""
