//! The version, community, user and keys that the tokens give.
