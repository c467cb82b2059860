# Passes the input to `then` if its metadata, with that of `peek`, passes `test`, and else to
# `otherwise`. `metadata access` could do this, but it copies the engine. So the answer leaves the
# closure of `metadata set` as a file, which for the usual answer is no file at all.
export def main [test: closure, then: closure, otherwise: closure]: any -> any {
  branch-by $"($ENGINE.folder)/(random uuid)" $test $then $otherwise
}

def branch-by [flag: string, test: closure, then: closure, otherwise: closure]: any -> any {
  peek
  | metadata set {|meta| if not (do $test $meta) { "" o> $flag }; $meta | reject peek }
  | do (if ($flag | path exists) { rm --permanent $flag; $otherwise } else { $then })
}
