{|req| "Hello world" }
