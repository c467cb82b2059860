use http-nu-engine tell

# Answers with a file from a folder.
#
# It takes over the response, and the closure's output is ignored. Nothing outside the folder is served, and no dotfile but those under `.well-known`.
@category http-nu
@example "Serve a folder" { {|req| .static public $req.path --max-age 1hr } }
@example "Serve a single-page app" { {|req| .static dist $req.path --fallback index.html } }
export def .static [
  root: string # The folder to serve.
  path: string # The path under it, as in a URL.
  --fallback: string # A file under the root to serve in place of a 404.
  --max-age: duration # How long clients may keep a file without asking again.
]: any -> nothing {
  tell static (metadata $root).span [$root $path $fallback (if $max_age != null { $max_age / 1ms })]
}
