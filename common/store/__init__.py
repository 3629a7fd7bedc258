"""All that is kept in Redis. No other package knows a key; lua/prelude.lua lists them."""
