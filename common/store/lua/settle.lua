#!lua
-- Commit the rows of a lease's first runs with their counters, and hand the rest back.
--
-- With `keep`, the next run stays leased. With a `cause`, it is charged a failed attempt.
-- Returns nothing if done or if the lease is gone, and the lease's range if the rows do not fit it.
local id, first, keep, cause, summary = unpack(ARGV, 1, 5)
local RATE_WINDOW, SLICE, SLICES = 20, 10, 360

local lease = call('HGET', key('leases'), id)
if not lease then return nil end
lease = cjson.decode(lease)
local sweep, count = lease.sweep, #ARGV - 5
local record, reached = key('sweep', sweep), lease.first + count
if tonumber(first) ~= lease.first or reached > lease.stop then return {lease.first, lease.stop} end

if count > 0 then
  local fields = {}
  for i = 1, count do
    fields[2 * i - 1], fields[2 * i] = string.format('%d', lease.first + i - 1), ARGV[5 + i]
  end
  call('HSET', key('sweep', sweep, 'rows'), unpack(fields))
  call('HDEL', key('sweep', sweep, 'attempts'), lease.first, 'lost:' .. lease.first)

  summary = cjson.decode(summary)
  for name, amount in pairs(summary.counters) do
    call('HINCRBYFLOAT', key('counters'), name, amount)
  end
  for _, run in ipairs(summary.failed) do call('ZADD', key('sweep', sweep, 'failed'), run, run) end
  call('HINCRBY', record, 'failed', #summary.failed)
  call('HINCRBY', record, 'reused', summary.reused)
  call('HINCRBYFLOAT', record, 'slot_seconds', summary.slot_seconds)
  local done = call('HINCRBY', record, 'done', count)

  -- The rate is measured from a mark that is one to two windows old.
  local total, next_time, next_done = unpack(call('HMGET', record, 'total', 'next_time', 'next_done'))
  if next_time and now - next_time > RATE_WINDOW then
    call('HSET', record, 'from_time', next_time, 'from_done', next_done,
      'next_time', now, 'next_done', done)
  end
  if done == tonumber(total) then call('ZREM', key('active'), sweep) end

  local slice = math.floor(now / SLICE)
  local was, runs = string.match(call('HGET', key('throughput'), slice % SLICES) or '', '(%d+):(%d+)')
  runs = (tonumber(was) == slice and runs or 0) + count - summary.reused
  call('HSET', key('throughput'), slice % SLICES, string.format('%d:%d', slice, runs))
end

call('HDEL', key('leases'), id)
if reached < lease.stop and (keep == '1' or cause ~= '') then
  hand_back(sweep, reached + 1, lease.stop)
  if cause ~= '' then
    charge(sweep, reached, cause)
  else
    lease.first, lease.stop = reached, reached + 1
    call('HSET', key('leases'), id, cjson.encode(lease))
  end
else
  hand_back(sweep, reached, lease.stop)
end
account(sweep, call('HEXISTS', key('leases'), id) - 1)
return nil
