//! The certificates that `-T` and the tokens give.
