#!lua flags=allow-oom
halt(ARGV[1])
return 0
