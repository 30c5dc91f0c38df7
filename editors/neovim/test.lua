-- Uses the server from Neovim, with the settings that the docs give. From the root of the repository, with `hefty` on the PATH:
--
--     nvim --headless --clean -c "luafile editors/neovim/test.lua"

local function await(what, is_there)
  assert(vim.wait(60000, is_there, 10), "no " .. what .. " came")
end

local function text_of(buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer, 0, -1, false), "\n")
end

local function hover_window()
  for _, window in ipairs(vim.api.nvim_list_wins()) do
    if vim.api.nvim_win_get_config(window).relative ~= "" then
      return window
    end
  end
end

local function test()
  local page = table.concat(vim.fn.readfile("docs/guide/editors.md"), "\n")
  assert(loadstring(page:match("```lua\n(.-)```")))()

  local folder = vim.fn.tempname() .. "/a é"
  vim.fn.mkdir(folder, "p")
  vim.fn.writefile({ "pub effect Ask { ask() Int }", "# One more than was asked.", "pub let next = fn() { ask() + 1 };" }, folder .. "/asking.hft")
  local line = 'let f = fn() { ("😀", next() + true) };'
  vim.fn.writefile({ "use asking;", line }, folder .. "/main.hft")
  vim.cmd("edit " .. vim.fn.fnameescape(folder .. "/main.hft"))

  await("error", function() return #vim.diagnostic.get(0) == 1 end)
  local shown = vim.diagnostic.get(0)[1]
  assert(shown.message:find("expected `Int`, found `Bool`", 1, true), shown.message)
  assert(line:sub(shown.col + 1, shown.end_col) == "true", vim.inspect(shown))
  vim.cmd("2s/true/2/")
  await("end of the error", function() return #vim.diagnostic.get(0) == 0 end)

  vim.api.nvim_win_set_cursor(0, { 2, (line:find("next")) })
  vim.lsp.buf.hover()
  await("hover", function() return hover_window() ~= nil end)
  local hover = text_of(vim.api.nvim_win_get_buf(hover_window()))
  assert(hover:find("next : fn() <Ask> Int", 1, true) and hover:find("One more than was asked.", 1, true), hover)

  vim.lsp.buf.definition()
  await("jump", function() return vim.fn.expand("%:t") == "asking.hft" end)
  assert(vim.deep_equal(vim.api.nvim_win_get_cursor(0), { 3, 8 }), vim.inspect(vim.api.nvim_win_get_cursor(0)))
end

local has_passed, failure = pcall(test)
io.stdout:write(has_passed and "Neovim shows an error, a hover and a jump\n" or tostring(failure) .. "\n")
vim.cmd(has_passed and "qall!" or "cquit")
