//! The functions that cannot be written in Hefty. The modules declare their types with `native`.

mod bits;
mod cells;
mod csv;
mod files;
mod floats;
mod io;
mod lists;
mod numbers;
mod scanning;
mod seals;
mod structure;
mod text;
mod time;

use hefty_vm::{COMPARE, Context, Fault, Native, Value, View, cleanup, watch};

pub use self::io::reason;
pub use self::structure::hash_of;

type Outcome<'h> = Result<Value<'h>, Fault>;

/// How a native function, which knows no constructors, gives a `Maybe` or a `Result` to its module.
fn flagged<'h>(context: &Context<'h>, has_succeeded: bool, value: Value<'h>) -> Value<'h> {
    context.tuple(&[Value::bool(has_succeeded), value])
}

fn is_true<'h>(context: &Context<'h>, value: Value<'h>) -> bool {
    matches!(context.view(value), View::Bool(true))
}

/// Lists functions that take the context and then each argument.
macro_rules! natives {
    ($($module:ident::$name:ident($($argument:ident),*);)*) => {
        pub const NATIVES: &[Native] = &[COMPARE, $(Native {
            name: stringify!($name),
            arity: <[&str]>::len(&[$(stringify!($argument)),*]) as u32,
            function: |context, arguments| match *arguments {
                [$($argument),*] => $module::$name(context, $($argument),*),
                _ => Err(Fault::WrongType),
            },
        }),*];
    };
}

natives! {
    numbers::pow(base, exponent);
    numbers::show_int(number);
    numbers::read_int(text);
    numbers::random_at(seed, index);
    bits::bit_and(left, right);
    bits::bit_or(left, right);
    bits::bit_xor(left, right);
    bits::wrapping_add(left, right);
    bits::wrapping_mul(left, right);
    bits::shift_left(number, count);
    bits::shift_right(number, count);
    bits::shift_right_unsigned(number, count);
    bits::count_ones(number);
    floats::to_float(number);
    floats::floor(number);
    floats::ceiling(number);
    floats::round(number);
    floats::truncate(number);
    floats::abs_float(number);
    floats::sqrt(number);
    floats::exp(number);
    floats::ln(number);
    floats::sin(angle);
    floats::cos(angle);
    floats::tan(angle);
    floats::atan2(y, x);
    floats::pow_float(base, exponent);
    floats::show_fixed(digits, number);
    floats::read_float(text);
    text::length(text);
    text::is_prefix(prefix, text);
    text::is_suffix(suffix, text);
    text::take(count, text);
    text::drop(count, text);
    text::slice_text(from, below, text);
    text::find_text(part, text);
    text::trim_start(text);
    text::trim_end(text);
    text::to_upper(text);
    text::to_lower(text);
    text::is_digit(text);
    text::is_letter(text);
    text::is_space(text);
    text::first_code(text);
    text::character_of(code);
    lists::sort_items(items);
    lists::sort_by_keys(keys, items);
    lists::split_each(separator, texts);
    lists::words_of_each(texts);
    scanning::character_at(index, text);
    scanning::drop_token(token, text);
    scanning::digits_end(start, text);
    scanning::quote(literal);
    scanning::is_among_first(count, text, texts);
    scanning::without_repeats(texts);
    csv::split_records(separator, is_last, line, texts);
    csv::join_fields(separator, fields);
    structure::show(value);
    structure::display(value);
    structure::hash(value);
    structure::assert(condition);
    structure::assert_eq(left, right);
    structure::panic(message);
    cells::new_store();
    cells::new_cell(store, value);
    cells::read_cell(store, cell);
    cells::write_cell(store, cell, value);
    cleanup::new_scope(cleanup, unwinder);
    cleanup::scope_beside(continuation, cleanup);
    cleanup::is_open(scope);
    cleanup::close_scope(scope);
    cleanup::cleanups_of(continuation, parameters);
    cleanup::cleanups_within(continuation);
    cleanup::stand_for(function, continuation, finder);
    cleanup::finder_of(function);
    cleanup::is_held(cleanups);
    cleanup::is_same(left, right);
    watch::next_watcher(effect, masks);
    seals::new_key();
    seals::seal(key, value);
    seals::unseal(key, sealed);
    files::open_file(path, writes, appends);
    files::read_from_file(number, path, is_line);
    files::write_to_file(number, path, text);
    files::flush_file(number, path);
    files::close_file(number);
    files::is_file_at(path);
    files::is_folder_at(path);
    files::names_in_folder(paths);
    files::create_folder(path);
    files::rename_path(old, new);
    files::remove_path(path);
    io::write_output(text);
    io::write_errors(text);
    io::read_input();
    io::load_file(path);
    io::store_file(path, text);
    io::argument_at(index);
    io::read_variable(name);
    io::read_clock();
    io::end_run(status);
    time::read_milliseconds();
    time::wait_milliseconds(count);
}
