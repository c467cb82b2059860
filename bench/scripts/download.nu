{|req| open --raw large.bin }
