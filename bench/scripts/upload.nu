{|req| hash sha256 }
