{|req| .reverse-proxy $env.TARGET }
