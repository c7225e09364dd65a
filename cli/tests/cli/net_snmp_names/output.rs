//! Names, output options, snmptranslate and snmptable.
