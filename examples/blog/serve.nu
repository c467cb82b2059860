# A blog from a folder of Markdown, rendered once at each load.
#
#   http-nu :3001 examples/blog/serve.nu --watch

use http-nu/html *
use http-nu/router *
use ../page.nu

const POSTS = path self posts

let theme = STYLE {__html: (.highlight theme Dracula)}
let posts = ls $POSTS | sort-by name --reverse | each {|file|
  let text = open --raw $file.name | lines
  $file.name | path basename | parse --regex '(?<date>\d{4}-\d\d-\d\d)-(?<slug>.+)\.md' | first | merge {
    title: ($text.0 | str replace "# " "")
    body: ($text | skip 1 | str join "\n" | .md)
  }
}

router [
  (route {method: GET, path: "/"} {|req ctx|
    page $req "A blog" (UL {class: cards} ($posts | each {|post|
      LI {class: row} (A {href: $post.slug} $post.title) (TIME $post.date)
    }))
  })
  (route {method: GET, path-matches: "/:slug"} {|req ctx|
    let all_posts = P (A {href: ($req | href "/")} "All posts")
    let post = $posts | where slug == $ctx.slug | get 0? | default { .abort 404 (page $req "No such post" $all_posts) }
    page $req $post.title --head $theme (TIME $post.date) $post.body $all_posts
  })
]
