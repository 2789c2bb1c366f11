"""A database backend that gives PostgreSQL the habits of SQLite which the code relies on."""
