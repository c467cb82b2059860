{|req| .static . $req.path }
