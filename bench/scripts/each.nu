{|req| [1 2 3] | each {|n| $n * 2 } | math sum }
