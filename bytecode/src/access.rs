//! What code can do with the references, arrays and tables of a region.

macro_rules! accesses {
    ($($(#[$doc:meta])* $variant:ident = $name:ident($($argument:ident),*);)*) => {
        /// The library declares each of these as a native function of the same name. A write gives `()`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Access {
            $($(#[$doc])* $variant,)*
        }

        impl Access {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($name),)*
                }
            }

            pub fn arity(self) -> u32 {
                match self {
                    $(Self::$variant => <[&str]>::len(&[$(stringify!($argument)),*]) as u32,)*
                }
            }
        }
    };
}

accesses! {
    RefNew = ref_new(value);
    RefGet = ref_get(reference);
    RefSet = ref_set(reference, value);
    ArrayNew = array_new(length, value);
    ArrayEmpty = array_empty();
    ArrayCopy = array_copy(array);
    ArrayGet = array_get(array, index);
    ArraySet = array_set(array, index, value);
    ArrayLength = array_length(array);
    ArrayPush = array_push(array, value);
    /// Removes the last element, and gives it.
    ArrayPop = array_pop(array);
    /// Sorts in place, stably, in the order of `compare`.
    ArraySort = array_sort(array);
    TableNew = table_new();
    /// Gives -1, or a position that holds until the table is next changed.
    TableFind = table_find(table, key);
    TableValue = table_value(table, position);
    /// A key that is present keeps its place.
    TableSet = table_set(table, key, value);
    TableRemove = table_remove(table, key);
    TableSize = table_size(table);
    /// Gives a new array of pairs, in the order of insertion.
    TableEntries = table_entries(table);
}

impl Access {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|access| access.name() == name)
    }

    /// Whether it may allocate any amount. What the others allocate is constant, when it is averaged over a run.
    pub fn is_bulk(self) -> bool {
        matches!(self, Self::ArrayNew | Self::ArrayCopy | Self::ArraySort | Self::TableEntries)
    }
}
