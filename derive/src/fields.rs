//! What every derive writes: the definitions, the way to and from values, and the checks of types.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{Lifetime, Type};

use crate::input::Struct;
use crate::layout::{self, Member};

pub(crate) fn write(input: &Struct, members: &[Member<'_>]) -> TokenStream {
    let Struct { ident, typed, generics, .. } = input;
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let bounds_given = bounds.into_iter().flat_map(|clause| &clause.predicates);
    let definitions = members.iter().map(|member| definition(typed, members, member));
    let checks = members.iter().map(|member| check(typed, member));
    let positions: Vec<_> = (0..members.len()).collect();
    let idents: Vec<_> = members.iter().map(|it| &it.field.ident).collect();
    let types: Vec<_> = members.iter().map(|it| &it.field.ty).collect();
    let as_fields: Vec<_> = types.iter().map(|ty| as_field(typed, ty)).collect();
    let tags = members.iter().map(|it| it.syntax.tag());
    let ways =
        members.iter().map(|it| if it.is_index { quote!(to_index) } else { quote!(to_value) });
    let files = input.mibs.watch();
    quote! {
        #files
        #(#checks)*

        #[automatically_derived]
        impl #parameters #typed::Fields for #ident #arguments #bounds {
            const FIELDS: &'static [#typed::Definition] = &[#(#definitions),*];

            #[inline(always)]
            fn value(&self, __field: usize) -> ::core::option::Option<#typed::names::ValueRef<'_>> {
                match __field {
                    #(#positions => #as_fields::#ways(&self.#idents, #tags),)*
                    _ => ::core::option::Option::None,
                }
            }

            fn set(&mut self, __field: usize, __value: #typed::names::ValueRef<'_>) -> bool {
                match __field {
                    #(#positions => #as_fields::from_value(__value).map(|__new| self.#idents = __new).is_some(),)*
                    _ => false,
                }
            }
        }

        // With `for`, a bound that does not hold only leaves the trait unimplemented.
        #[automatically_derived]
        impl #parameters #typed::Readable for #ident #arguments
        where
            #(#bounds_given,)*
            #(for<'snmp> #types: #typed::OwnedField,)*
        {
            fn read(__source: &#typed::Source<'_>) -> ::core::result::Result<Self, #typed::FieldError> {
                ::core::result::Result::Ok(Self { #(#idents: __source.field(#positions)?),* })
            }
        }
    }
}

/// The compiler blames the type if it is no field's.
fn as_field(typed: &TokenStream, ty: &Type) -> TokenStream {
    quote!(<#ty as #typed::Field>)
}

fn definition(typed: &TokenStream, members: &[Member<'_>], member: &Member<'_>) -> TokenStream {
    let Member { name, syntax, is_index, field, object, .. } = member;
    let (ty, as_field) = (&field.ty, as_field(typed, &field.ty));
    let arcs = object.as_ref().map_or(&[][..], |it| &it.arcs);
    let parts = member.index().iter().filter_map(|part| {
        let (at, form) = (layout::position_of(members, part)?, part.syntax.form(part.is_implied));
        Some(quote!(#typed::Part { field: #at, form: #typed::Form::#form }))
    });
    let is_writable =
        !is_index && !field.is_read_only && object.as_ref().is_some_and(|it| it.is_writable());
    // Its rule for a SET is not one of ranges.
    let is_writable = is_writable && syntax.convention != "TestAndIncr";
    let values = quote!(#typed::names);
    let default = object.as_ref().and_then(|it| it.default.as_ref());
    let initial = match default.and_then(|default| syntax.value(&values, default)) {
        Some(default) => quote!(::core::option::Option::Some(#default)),
        None if is_writable || *is_index => quote!(::core::option::Option::None),
        None => {
            let zero = syntax.zero(&values);
            quote!(if #as_field::IS_OPTIONAL { ::core::option::Option::None } else { ::core::option::Option::Some(#zero) })
        }
    };
    let syntax = syntax.at_run_time(typed);
    quote! {
        #typed::Definition {
            name: #name,
            oid: &[#(#arcs),*],
            index: &[#(#parts),*],
            syntax: #syntax,
            is_index: #is_index,
            is_optional: #as_field::IS_OPTIONAL,
            is_writable: #is_writable && #as_field::IS_OWNED,
            initial: #initial,
            fits: #typed::fits::<#ty>,
        }
    }
}

/// Only the compiler knows what a type's name stands for, so it does the check, in a constant.
fn check(typed: &TokenStream, member: &Member<'_>) -> TokenStream {
    struct Static;
    impl VisitMut for Static {
        fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
            *lifetime = Lifetime::new("'static", lifetime.span());
        }
    }

    let Member { name, syntax, is_index, field, .. } = member;
    let mut ty = field.ty.clone();
    Static.visit_type_mut(&mut ty);
    let (as_field, need) = (as_field(typed, &ty), syntax.need(typed));
    let written = field.ty.to_token_stream().to_string().replace(" <", "<").replace("< ", "<");
    let written =
        written.replace(" >", ">").replace("& ", "&").replace(" ;", ";").replace(" :: ", "::");
    let usual = syntax.advice(name);
    let too_small = format!("`{written}` cannot hold {name}, which is {syntax}; use {usual}");
    let optional = format!("{name} is part of the index, so it is never missing; use no Option");
    let span = field.ty.span();
    let [too_small, optional] =
        [too_small, optional].map(|text| quote_spanned!(span=> ::core::panic!("{}", #text)));
    quote! {
        const _: () = if !#as_field::HOLDS.covers(&#need, #as_field::IS_OPTIONAL) {
            #too_small
        } else if #is_index && #as_field::IS_OPTIONAL {
            #optional
        };
    }
}
