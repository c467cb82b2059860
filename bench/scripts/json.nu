{|req| from json | get items | length | {count: $in} }
