#!lua flags=allow-oom
-- Hand a lease back whole and uncharged. Unlike settle.lua, this works on a full Redis.
local lease = call('HGET', key('leases'), ARGV[1])
if lease then
  lease = cjson.decode(lease)
  hand_back(lease.sweep, lease.first, lease.stop)
  call('HDEL', key('leases'), ARGV[1])
end
return 0
