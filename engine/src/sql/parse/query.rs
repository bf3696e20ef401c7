//! Converts sqlparser's queries.

use sqlparser::ast::{self, GroupByExpr, LimitClause, OrderBySort, SetExpr, TableFactor};

use super::cursor::name_of;
use super::{Converter, literal, refuse_clauses};
use crate::error::Result;
use crate::sql::state::unsupported;
use crate::sql::tree::{Direction, Expr, Query, SelectItem, TableName};

/// Firebird's table of one row, which stands for no table at all.
const ONE_ROW_TABLE: &str = "rdb$database";

impl Converter<'_> {
    pub(super) fn query(self, query: ast::Query) -> Result<Query> {
        let ast::Query {
            with,
            body,
            order_by,
            limit_clause,
            fetch,
            locks,
            for_clause,
            settings,
            format_clause,
            pipe_operators,
        } = query;
        refuse_clauses(&[
            (with.is_some(), "WITH"),
            (!locks.is_empty(), "FOR UPDATE or FOR SHARE"),
            (for_clause.is_some(), "FOR JSON, FOR XML or FOR BROWSE"),
            (settings.is_some(), "SETTINGS"),
            (format_clause.is_some(), "FORMAT"),
            (!pipe_operators.is_empty(), "the pipe operator"),
        ])?;
        let has_own_clauses = order_by.is_some() || limit_clause.is_some() || fetch.is_some();
        let mut query = match *body {
            SetExpr::Select(select) => self.select(*select)?,
            SetExpr::Query(inner) if !has_own_clauses => return self.deeper(1)?.query(*inner),
            SetExpr::Query(_) => return Err(unsupported("ORDER BY or LIMIT after parentheses")),
            SetExpr::Values(_) => return Err(unsupported("VALUES as a query")),
            _ => return Err(unsupported("a query other than SELECT")),
        };
        query.order_by = order_by.map_or(Ok(Vec::new()), |order_by| self.order_by(order_by))?;
        match limit_clause {
            None => {}
            Some(LimitClause::LimitOffset { limit, offset, limit_by }) if limit_by.is_empty() => {
                query.limit = self.optional(limit)?;
                query.offset = self.optional(offset.map(|ast::Offset { value, rows: _ }| value))?;
            }
            Some(_) => return Err(unsupported("LIMIT with BY or a comma")),
        }
        if let Some(ast::Fetch { with_ties, percent, quantity }) = fetch {
            refuse_clauses(&[
                (with_ties, "FETCH WITH TIES"),
                (percent, "FETCH PERCENT"),
                (query.limit.is_some(), "FETCH beside LIMIT"),
            ])?;
            query.limit = Some(quantity.map_or(literal::integer("1"), |count| self.expr(count))?);
        }
        Ok(query)
    }

    fn optional(self, expr: Option<ast::Expr>) -> Result<Option<Expr>> {
        expr.map(|expr| self.expr(expr)).transpose()
    }

    fn select(self, select: ast::Select) -> Result<Query> {
        let ast::Select {
            select_token: _,
            optimizer_hints,
            distinct,
            select_modifiers,
            top,
            top_before_distinct: _,
            projection,
            exclude,
            into,
            from,
            lateral_views,
            prewhere,
            selection,
            connect_by,
            group_by,
            cluster_by,
            distribute_by,
            sort_by,
            having,
            named_window,
            qualify,
            window_before_qualify: _,
            value_table_mode,
            flavor,
        } = select;
        refuse_clauses(&[
            (!optimizer_hints.is_empty(), "an optimizer hint"),
            (matches!(distinct, Some(ast::Distinct::On(_))), "DISTINCT ON"),
            (select_modifiers.is_some(), "a SELECT modifier"),
            (top.is_some(), "TOP"),
            (exclude.is_some(), "EXCLUDE"),
            (into.is_some(), "SELECT INTO"),
            (from.len() > 1, "a JOIN of several tables in FROM"),
            (!lateral_views.is_empty(), "LATERAL VIEW"),
            (prewhere.is_some(), "PREWHERE"),
            (!connect_by.is_empty(), "CONNECT BY"),
            (!cluster_by.is_empty(), "CLUSTER BY"),
            (!distribute_by.is_empty(), "DISTRIBUTE BY"),
            (!sort_by.is_empty(), "SORT BY"),
            (!named_window.is_empty(), "WINDOW"),
            (qualify.is_some(), "QUALIFY"),
            (value_table_mode.is_some(), "SELECT AS"),
            (flavor != ast::SelectFlavor::Standard, "FROM before SELECT"),
        ])?;
        let group_by = match group_by {
            GroupByExpr::Expressions(keys, modifiers) if modifiers.is_empty() => {
                self.exprs(keys)?
            }
            GroupByExpr::Expressions(..) => return Err(unsupported("a GROUP BY modifier")),
            GroupByExpr::All(_) => return Err(unsupported("GROUP BY ALL")),
        };
        let table = from.into_iter().next().map(table_name).transpose()?;
        Ok(Query {
            is_distinct: matches!(distinct, Some(ast::Distinct::Distinct)),
            items: projection.into_iter().map(|item| self.item(item)).collect::<Result<_>>()?,
            table: table.filter(|table| table.name != ONE_ROW_TABLE),
            filter: self.optional(selection)?,
            group_by,
            having: self.optional(having)?,
            order_by: Vec::new(),
            limit: None,
            offset: None,
        })
    }

    fn item(self, item: ast::SelectItem) -> Result<SelectItem> {
        use ast::SelectItemQualifiedWildcardKind::ObjectName;
        match item {
            ast::SelectItem::UnnamedExpr(expr) => {
                let called = function_name(&expr);
                Ok(SelectItem::One { value: self.expr(expr)?, alias: None, called })
            }
            ast::SelectItem::ExprWithAlias { expr, alias } => Ok(SelectItem::One {
                value: self.expr(expr)?,
                alias: Some(name_of(alias)?),
                called: None,
            }),
            ast::SelectItem::Wildcard(options) => all_columns(None, options),
            ast::SelectItem::QualifiedWildcard(ObjectName(table), options) => {
                all_columns(Some(single_name(table)?), options)
            }
            _ => Err(unsupported("this form of select item")),
        }
    }

    fn order_by(self, order_by: ast::OrderBy) -> Result<Vec<(Expr, Direction)>> {
        let ast::OrderBy { kind: ast::OrderByKind::Expressions(keys), interpolate: None } =
            order_by
        else {
            return Err(unsupported("ORDER BY ALL or INTERPOLATE"));
        };
        self.sort_keys(keys)
    }

    pub(super) fn sort_keys(self, keys: Vec<ast::OrderByExpr>) -> Result<Vec<(Expr, Direction)>> {
        let convert = |ast::OrderByExpr { expr, options, with_fill }| {
            let ast::OrderByOptions { sort, nulls_first } = options;
            refuse_clauses(&[
                (with_fill.is_some(), "WITH FILL"),
                (matches!(sort, Some(OrderBySort::Using(_))), "ORDER BY USING"),
            ])?;
            let is_descending = matches!(sort, Some(OrderBySort::Desc));
            let nulls_first = nulls_first.unwrap_or(is_descending);
            Ok((self.expr(expr)?, Direction { is_descending, nulls_first }))
        };
        keys.into_iter().map(convert).collect()
    }
}

/// The heading of a result column that is a bare call.
fn function_name(expr: &ast::Expr) -> Option<String> {
    Some(match expr {
        ast::Expr::Function(call) => call.name.to_string().to_lowercase(),
        ast::Expr::Position { .. } => "position".into(),
        ast::Expr::Substring { .. } => "substring".into(),
        ast::Expr::Overlay { .. } => "overlay".into(),
        ast::Expr::Trim { .. } => "trim".into(),
        _ => return None,
    })
}

fn all_columns(
    table: Option<String>,
    options: ast::WildcardAdditionalOptions,
) -> Result<SelectItem> {
    match options {
        ast::WildcardAdditionalOptions {
            wildcard_token: _,
            opt_ilike: None,
            opt_exclude: None,
            opt_except: None,
            opt_replace: None,
            opt_rename: None,
            opt_alias: None,
        } => Ok(SelectItem::AllColumns { table }),
        _ => Err(unsupported("a clause after *")),
    }
}

pub fn table_name(
    ast::TableWithJoins { relation, joins }: ast::TableWithJoins,
) -> Result<TableName> {
    refuse_clauses(&[(!joins.is_empty(), "JOIN")])?;
    let TableFactor::Table {
        name,
        alias,
        args,
        with_hints,
        version,
        with_ordinality,
        partitions,
        json_path,
        sample,
        index_directives,
        inheritance,
    } = relation
    else {
        return Err(unsupported("a subquery, JOIN or function in FROM"));
    };
    refuse_clauses(&[
        (args.is_some(), "a table function"),
        (!with_hints.is_empty() || !index_directives.is_empty(), "a table hint"),
        (version.is_some(), "a table version"),
        (with_ordinality, "WITH ORDINALITY"),
        (!partitions.is_empty(), "PARTITION"),
        (json_path.is_some(), "a JSON path"),
        (sample.is_some(), "TABLESAMPLE"),
        (inheritance.is_some(), "ONLY"),
    ])?;
    let alias = alias.map(|ast::TableAlias { explicit: _, name, columns, at }| {
        refuse_clauses(&[(!columns.is_empty(), "a list of column aliases"), (at.is_some(), "AT")])?;
        name_of(name)
    });
    Ok(TableName { name: single_name(name)?, alias: alias.transpose()? })
}

fn single_name(ast::ObjectName(mut parts): ast::ObjectName) -> Result<String> {
    match parts.pop() {
        Some(ast::ObjectNamePart::Identifier(name)) if parts.is_empty() => name_of(name),
        _ => Err(unsupported("a schema name")),
    }
}
