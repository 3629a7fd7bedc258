#!lua
-- Writes nothing. But it declares that it might, so a Redis that takes no writes refuses it.
return 0
