//! Parsers for the files that instruments write.
